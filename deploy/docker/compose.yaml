# A scheduler and workers on one machine. Only the dashboard is published, and only on loopback.
x-aotflow: &aotflow
  image: aotflow:local
  init: true
  user: "${OWNER:-1000:1000}"
  volumes:
    - "${GRANULES:?Set GRANULES to the folder of the archive}:/granules:ro"
    - "${STORES:?Set STORES to the folder for the output}:/stores"

services:
  scheduler:
    <<: *aotflow
    command: dask scheduler --port 8786 --dashboard-address :8787
    ports:
      - "127.0.0.1:8787:8787"
    restart: unless-stopped

  worker:
    <<: *aotflow
    command: >-
      dask worker tcp://scheduler:8786 --nworkers 1 --nthreads 1 --memory-limit 2GiB
      --no-dashboard --dashboard-address 127.0.0.1:0
    depends_on: [scheduler]
    deploy:
      replicas: ${WORKERS:-2}
    restart: unless-stopped

  run:
    <<: *aotflow
    command: aotflow run /granules --output /stores/aot.zarr --scheduler tcp://scheduler:8786
    environment: [EARTHDATA_TOKEN]  # passed on if it is set, for --source earthdata
    depends_on: [worker]
    profiles: [run]
