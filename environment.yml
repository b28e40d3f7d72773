# conda env create --file environment.yml && conda activate qepwidgets && qepwidgets serve
name: qepwidgets
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.11
  - contourpy>=1.2.1
  - h5py>=3.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyter_client>=8.6
  - jupyter_server>=2.17
  - jupyterlab>=4.4
  - nbgrader>=0.9.6
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - plotly>=6.3
  - psutil>=6.0
  - pyzmq>=26.0
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tornado>=6.4
  - traitlets>=5.14
  - voila>=0.5.13,<0.6
  - pip
  - pip:
      - --editable .
