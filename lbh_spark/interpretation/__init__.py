"""What finished communities mean: profiles, titles and bridges. Nothing here changes them."""
