"""The sheets that say what is to be made: jobs, and what products, rates and operations add to them."""
