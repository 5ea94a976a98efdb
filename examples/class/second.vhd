-- A wrong solution to examples/detector.sup: after a match it forgets the next 1.
library ieee;
use ieee.std_logic_1164.all;

entity detect is
  port (clk, rst, x : in std_logic; alarm : out std_logic);
end entity;

architecture rtl of detect is
  type state_t is (idle, one, two, found);
  signal state : state_t;
begin
  process (clk)
  begin
    if rising_edge(clk) then
      if rst = '1' then
        state <= idle;
      else
        case state is
          when idle  => if x = '1' then state <= one; end if;
          when one   => if x = '1' then state <= two; else state <= idle; end if;
          when two   => if x = '0' then state <= found; end if;
          when found => state <= idle;
        end case;
      end if;
    end if;
  end process;

  alarm <= '1' when state = found else '0';
end architecture;
