"""What is known of any map about its fixed point: series, linear optics, size and angles."""
