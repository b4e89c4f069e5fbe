# Laid over docker-compose.yml for the problem exec: the program runs in the user's folder.
x-program: &program
  working_dir: /work
  tmpfs: [/tmp]
  volumes:
    - type: bind
      source: ${POLYAK_WORK:?set POLYAK_WORK to the folder of the program}
      target: /work
      read_only: true

services:
  worker: *program
  coordinator: *program
