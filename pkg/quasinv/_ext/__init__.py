"""The compiled core, built from the sources in ext/. Private."""
