"""Problems, results and their validation. It knows no file and no solver."""
