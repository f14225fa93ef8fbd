// SPDX-License-Identifier: MIT
/*
 * The parts of a Raspberry Pi that murmurscope touches, for a virtual machine: the header's GPIO
 * chip, I2C bus 1 with an SSD1306 display on it, and the board's name and revision.
 *
 * The tests' side is in /sys/kernel/debug/board:
 *   driven_high  read:  a bit for each output pin that is high
 *   grounded     write: a bit for each input pin that a button pulls low
 *   oled         read:  the display's memory, 8 pages of 128 columns
 *   oled_on      read:  whether the display is switched on
 */
#include <linux/debugfs.h>
#include <linux/gpio/driver.h>
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/pinctrl/pinconf-generic.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>

#define PINS 28
#define OLED_ADDRESS 0x3c
/* The first byte of an SSD1306 message says what the rest is. */
#define OLED_DATA 0x40
#define OLED_SET_COLUMNS 0x21
#define OLED_OFF 0xae
#define OLED_ON 0xaf

static unsigned long outputs, driven_high, pulled_up, grounded;
static u8 oled[1024];
static struct debugfs_blob_wrapper oled_blob = { oled, sizeof(oled) };
static unsigned int oled_position;
static bool oled_on;

static int pin_direction(struct gpio_chip *chip, unsigned int pin)
{
	return test_bit(pin, &outputs) ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

/* An input that lacks its pull-up reads low, as if the button were held. */
static int pin_get(struct gpio_chip *chip, unsigned int pin)
{
	if (test_bit(pin, &outputs))
		return test_bit(pin, &driven_high);
	return test_bit(pin, &pulled_up) && !test_bit(pin, &grounded);
}

static void pin_set(struct gpio_chip *chip, unsigned int pin, int value)
{
	assign_bit(pin, &driven_high, value);
}

static int pin_input(struct gpio_chip *chip, unsigned int pin)
{
	clear_bit(pin, &outputs);
	clear_bit(pin, &driven_high);
	return 0;
}

static int pin_output(struct gpio_chip *chip, unsigned int pin, int value)
{
	set_bit(pin, &outputs);
	pin_set(chip, pin, value);
	return 0;
}

static int pin_configure(struct gpio_chip *chip, unsigned int pin, unsigned long config)
{
	switch (pinconf_to_config_param(config)) {
	case PIN_CONFIG_BIAS_PULL_UP:
		set_bit(pin, &pulled_up);
		return 0;
	case PIN_CONFIG_BIAS_PULL_DOWN:
	case PIN_CONFIG_BIAS_DISABLE:
		clear_bit(pin, &pulled_up);
		return 0;
	default:
		return -ENOTSUPP;
	}
}

/* As on a Pi, a pin keeps its level when the program that held it dies. */
static struct gpio_chip header = {
	.label = "pinctrl-bcm2835",
	.owner = THIS_MODULE,
	.base = -1,
	.ngpio = PINS,
	.get_direction = pin_direction,
	.direction_input = pin_input,
	.direction_output = pin_output,
	.get = pin_get,
	.set = pin_set,
	.set_config = pin_configure,
};

static void oled_receive(const u8 *bytes, int count)
{
	if (count < 2)
		return;
	if (bytes[0] == OLED_DATA) {
		for (int i = 1; i < count; i++)
			oled[oled_position++ % sizeof(oled)] = bytes[i];
	} else if (bytes[1] == OLED_SET_COLUMNS) {
		oled_position = 0;
	} else if (count == 2 && (bytes[1] == OLED_ON || bytes[1] == OLED_OFF)) {
		oled_on = bytes[1] == OLED_ON;
	}
}

static int bus_transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	for (int i = 0; i < count; i++) {
		if (messages[i].addr != OLED_ADDRESS || messages[i].flags & I2C_M_RD)
			return -EREMOTEIO;
		oled_receive(messages[i].buf, messages[i].len);
	}
	return count;
}

static u32 bus_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm bus_algorithm = {
	.master_xfer = bus_transfer,
	.functionality = bus_functionality,
};

static struct i2c_adapter bus = {
	.owner = THIS_MODULE,
	.name = "header",
	.algo = &bus_algorithm,
	.nr = 1,
};

static int show_model(struct seq_file *file, void *unused)
{
	seq_puts(file, "Raspberry Pi Zero 2 W Rev 1.0");
	return 0;
}

static int show_revision(struct seq_file *file, void *unused)
{
	__be32 revision = cpu_to_be32(0x902120);

	return seq_write(file, &revision, sizeof(revision));
}

static int __init board_init(void)
{
	struct proc_dir_entry *tree = proc_mkdir("device-tree", NULL);
	struct dentry *folder = debugfs_create_dir("board", NULL);

	proc_create_single("model", 0444, tree, show_model);
	proc_create_single("linux,revision", 0444, proc_mkdir("system", tree), show_revision);
	debugfs_create_ulong("driven_high", 0400, folder, &driven_high);
	debugfs_create_ulong("grounded", 0600, folder, &grounded);
	debugfs_create_blob("oled", 0400, folder, &oled_blob);
	debugfs_create_bool("oled_on", 0400, folder, &oled_on);
	return gpiochip_add_data(&header, NULL) ?: i2c_add_numbered_adapter(&bus);
}
module_init(board_init);

MODULE_DESCRIPTION("A Raspberry Pi's header, for murmurscope's tests");
MODULE_LICENSE("Dual MIT/GPL");
