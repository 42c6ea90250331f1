"""The figures of one method. A module has the method's name, and defines `figures(result)`."""
