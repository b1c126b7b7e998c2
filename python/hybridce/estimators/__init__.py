"""What users call to estimate: a method, with screening, diagnosis and the choice of a beam."""
