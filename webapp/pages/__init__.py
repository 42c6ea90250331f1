"""One module for each page. A page reads the catalogue and queues runs; it solves nothing."""
