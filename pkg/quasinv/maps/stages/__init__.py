"""The physics of a ring's pieces, which knows no host. Their kernels are in ext/chain/stages."""
