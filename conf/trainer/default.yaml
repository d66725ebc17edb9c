# Arguments of lightning.Trainer; add others with +trainer.KEY=VALUE.
accelerator: auto
devices: 1
precision: 32-true
max_steps: null   # replaces the method's own number of steps
