"""From a file to a libSBML document to a flat network, and back."""
