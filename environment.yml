# conda env create -f environment.yml, in a clone. The ranges are those of pyproject.toml.
name: koilib
channels: [conda-forge]
dependencies:
  - python>=3.11,<3.14 # batman has no wheel for 3.14
  - astropy>=6.1
  - corner>=2.2
  - emcee>=3.1.6
  - h5py>=3.11
  - matplotlib>=3.9
  - numpy>=2.0
  - pandas>=2.2
  - scipy>=1.13
  - pip
  # pip adds batman and the book's tools. On Linux on ARM or an Intel Mac, it needs a C compiler.
  - pip:
      - --editable .[lab]
