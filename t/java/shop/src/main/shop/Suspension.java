package shop;

import org.springframework.security.core.GrantedAuthority;

/** An authority whose name is in the code, and in no field. */
class Suspension implements GrantedAuthority {
    private static final long serialVersionUID = 1;

    @Override
    public String getAuthority() {
        return "SUSPENDED";
    }
}
