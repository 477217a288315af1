"""What a good answer is: the likelihood, description length, and clumping."""
