"""A membrane point, and the films and membrane laws that it joins."""
