"""`%lassodemo`: pictures with sliders, for teaching. They use no data and no estimates."""
