package shop;

import java.util.List;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.core.userdetails.UsernameNotFoundException;
import org.springframework.stereotype.Service;

/** The accounts. Each has the password "wonderland". */
@Service
class Customers implements UserDetailsService {
    private static final String PASSWORD = "{noop}wonderland";
    private static final List<Customer> ALL = List.of(
            new Customer(1, "alice", PASSWORD, Role.ROLE_ADMIN),
            new Customer(2, "bob", PASSWORD, Role.ROLE_STAFF),
            new Customer(3, "erin", PASSWORD, Role.ROLE_USER),
            new Customer(4, "sam", PASSWORD, Role.ROLE_USER, new Suspension()));

    @Override
    public Customer loadUserByUsername(String name) {
        return ALL.stream().filter(customer -> customer.getUsername().equals(name)).findAny()
                .orElseThrow(() -> new UsernameNotFoundException(name));
    }
}
