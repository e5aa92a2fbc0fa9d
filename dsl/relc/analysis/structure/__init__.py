"""What networks, block diagrams and fault trees share: analyses of a Boolean function of parts."""
