"""Results as HTML and as JUnit XML."""
