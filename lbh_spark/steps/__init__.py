"""The steps of the papers: link space, layout, clustering and translation."""
