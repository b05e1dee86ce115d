"""What the models of Python code prove. Start at `bounds.py`."""
