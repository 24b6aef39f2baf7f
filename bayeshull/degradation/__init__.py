"""How steel wastes and how wastage is detected: pure formulas for NumPy and PyTensor alike."""
