from tests.machine.stethoscope import BOARD, BUTTON


def test_holding_the_button_powers_the_system_off(machine):
    machine.run(f"echo {1 << BUTTON} >{BOARD}/grounded")
    machine.wait_for("Switching off")
    machine.wait_until_off()
    log = machine.log()
    assert "Stopped murmurscope.service" in log and "Reached target poweroff.target" in log
