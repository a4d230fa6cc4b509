name: respectful
