"""What encodings are for: phase factors, spectra, the inverse and homogenization."""
