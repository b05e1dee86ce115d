"""Tables, traces, policies and results, in and out."""
