package app;

import java.util.Collection;
import java.util.List;
import org.springframework.security.authentication.UsernamePasswordAuthenticationToken;
import org.springframework.security.core.GrantedAuthority;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.core.userdetails.UserDetails;

/** The ways in which apps extend Spring Security. In each, a method says more than the fields do. */
final class Own {
    private Own() {
    }

    static final class TenantUser extends User {
        private static final long serialVersionUID = 1;

        private final String tenant;

        private TenantUser(String tenant, String name, String password, List<GrantedAuthority> granted) {
            super(name, password, granted);
            this.tenant = tenant;
        }

        static TenantUser of(String name, String password, List<GrantedAuthority> granted) {
            int slash = name.indexOf('/');
            return new TenantUser(slash < 0 ? null : name.substring(0, slash),
                    name.substring(slash + 1), password, granted);
        }

        @Override
        public String getUsername() {
            return (tenant == null ? "" : tenant + "/") + super.getUsername();
        }
    }

    record Details(String username, String password, String createdBy) implements UserDetails {
        @Override
        public Collection<GrantedAuthority> getAuthorities() {
            return List.of();
        }

        @Override
        public String getPassword() {
            return password;
        }

        @Override
        public String getUsername() {
            return username;
        }
    }

    enum Role implements GrantedAuthority {
        USER,
        BANNED;

        @Override
        public String getAuthority() {
            return name();
        }
    }

    static final class HalfWay extends UsernamePasswordAuthenticationToken {
        private static final long serialVersionUID = 1;

        HalfWay(String name, List<GrantedAuthority> granted) {
            super(name, null, granted);
        }

        @Override
        public boolean isAuthenticated() {
            return false;
        }
    }
}
