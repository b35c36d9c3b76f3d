package app;

import org.springframework.security.core.userdetails.User;
import org.springframework.security.core.userdetails.UserDetails;

/** Every name logs in with the password "wonderland". "alice" also has ROLE_ADMIN. */
final class Users {
    private Users() {
    }

    static UserDetails find(String name) {
        String[] roles = name.equals("alice") ? new String[] {"USER", "ADMIN"} : new String[] {"USER"};
        return User.withUsername(name).password("{noop}wonderland").roles(roles).build();
    }
}
