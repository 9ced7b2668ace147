# In the repository's settings, set Pages to deploy from GitHub Actions.
name: Publish the book

on:
  push:
    branches: [main]
  workflow_dispatch:
    inputs:
      data:
        description: Data set. A paper build reprints the authors' table and curves, with their credits.
        type: choice
        options: [paper, bundled]
        default: paper

permissions:
  contents: read
  pages: write
  id-token: write

concurrency: pages

jobs:
  publish:
    runs-on: ubuntu-latest
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11" # the one that CI tests
      - run: make book ARGS="-p data ${{ inputs.data || 'paper' }}"
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/book/html
      - id: deploy
        uses: actions/deploy-pages@v5
