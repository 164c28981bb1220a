# conda-forge's packages, with the official cyipopt. See docs/troubleshooting.md for the commands.
name: porewise
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - casadi>=3.7
  - charset-normalizer>=3
  - click>=8.2
  - cyipopt
  - jinja2>=3
  - matplotlib-base>=3.8
  - numpy>=1.26.4
  - openpyxl>=3.1
  - pandas>=2.2
  - pint>=0.24.4
  - pip
  - pydantic>=2.7
  - pyomo>=6.10.1
  - rich>=13
  - scipy>=1.15
  - tomli-w>=1
  - pip:
      - idaes-pse>=2.13,<3
