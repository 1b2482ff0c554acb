"""Tables of no particular provider, understood from their headings."""
