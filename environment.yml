# conda env create -f environment.yml. A test holds this list to pyproject.toml.
name: ventcel
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - beautifulsoup4>=4.12
  - cvxopt>=1.3.2
  - h5py>=3.11
  - ipykernel>=6.17
  - ipywidgets>=7.7
  - jupyter-book>=1.0.4,<2
  - jupyterlab>=4.2
  - loky>=3.5
  - matplotlib>=3.10
  - meshio>=5.3.5
  - nbformat>=5.10
  - nbval
  - numpy>=2.0
  - papermill>=2.6
  - pillow>=10
  - psutil>=5.9
  - pyamg>=5.2
  - pypdf>=5
  - pytest
  - pyyaml>=6
  - scipy>=1.15
  - sympy>=1.13
  - mpmath>=1.3
  - threadpoolctl>=3.5
  - pip
  - pip:
      - "gmsh>=4.13,<4.16; sys_platform != 'linux' or platform_machine != 'aarch64'"
      - modepy>=2026.1
      - sphinx-exercise>=1.2.1
      - sphinx-mathjax-offline==0.0.2
      - sphinx-proof>=0.4.1
      - -e .
