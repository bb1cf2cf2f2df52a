"""One turn of a map, in the form that tracking compiles or interprets."""
