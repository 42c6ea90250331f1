"""A method, a format and a physics. Each is added by copying it to the folder that it names."""
