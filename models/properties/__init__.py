"""The liquid: its solutes, its properties, and the IDAES package around them."""
