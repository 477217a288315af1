"""What a good answer is: the null model, the likelihood, description length and clumping."""
