"""One module or package for each page. A page reads the catalogue and queues runs."""
