"""From a survey to the rows that are fitted: rotation, masks, corrections and floors."""
