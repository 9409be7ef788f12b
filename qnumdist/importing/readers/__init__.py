"""One file to a format. Each gives a `Network`, and leaves headings and units as the file wrote them."""
