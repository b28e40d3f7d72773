# conda env create --file environment.yml && conda activate qepwidgets && qepwidgets serve
name: qepwidgets
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.11
  - h5py>=3.10
  - ipywidgets>=8.1
  - jupyterlab>=4.4
  - nbgrader>=0.9.6
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - plotly>=6.0
  - scipy>=1.15
  - voila>=0.5.13,<0.6
  - pip
  - pip:
      - --editable .
