"""What the families of estimators share: a command's context, its sample and its terms."""
