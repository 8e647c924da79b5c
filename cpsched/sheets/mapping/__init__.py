"""What a book's sheets, columns and cells mean: proposed by the vocabulary, and decided by certainty or an answer."""
