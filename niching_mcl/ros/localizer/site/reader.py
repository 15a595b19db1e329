"""A program that reads a site file, and writes the Site or the error to its output, pickled.

Maps are images. Read here, neither the image library nor its buffers stay in the node's memory.
"""

import pickle
import sys

from niching_mcl.core.errors import NichingMclError
from niching_mcl.core.site import Site
from niching_mcl.io.site_file import load_site

if __name__ == "__main__":
    outcome: Site | NichingMclError
    try:
        outcome = load_site(sys.argv[1])
    except NichingMclError as error:
        outcome = error
    pickle.dump(outcome, sys.stdout.buffer)
