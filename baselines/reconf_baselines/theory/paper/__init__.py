"""The paper's results as figures: one module for each, and the page that holds them."""
