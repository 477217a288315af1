"""Operations on covers that need no model: connectivity, numbering, lineage, link labels."""
