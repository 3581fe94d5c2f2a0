"""One reader for each format of gaze file. Each gives a `Source`."""
