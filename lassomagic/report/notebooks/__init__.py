"""Reports made from notebooks: running them, and the exporters that nbconvert knows them by."""
