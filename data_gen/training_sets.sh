#!/bin/sh
# Store the training sets of the two problems that need no field: sh data_gen/training_sets.sh FOLDER
set -e
rockcast generate experiment=reference "out=$1/reference"
rockcast generate experiment=paper data.size=1928880 "out=$1/paper"  # as many pairs as the paper's
