"""From a problem with plant rules to a Plant, and from its plans back to drafts."""
